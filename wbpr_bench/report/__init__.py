"""Tables, figures and the page, made from records and nothing else."""
