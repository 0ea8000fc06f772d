from wbpr_bench.cli import main

main()
