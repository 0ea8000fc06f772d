// Kernels that use the parts of CUDA C++ that no single instruction shows.
#define KERNEL(name) extern "C" __global__ void name(long long* data)

__device__ __noinline__ long long fibonacci(int n) {
  return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

KERNEL(recursion) { data[threadIdx.x] = fibonacci(threadIdx.x % 12); }

__device__ __noinline__ int odd_steps(int n);
__device__ __noinline__ int collatz(int n) {
  return n == 1 ? 0 : n % 2 ? odd_steps(n) : 1 + collatz(n / 2);
}
__device__ __noinline__ int odd_steps(int n) { return 1 + collatz(3 * n + 1); }

KERNEL(mutual_recursion) { data[threadIdx.x] = collatz(threadIdx.x + 1); }

struct Mixed {
  char small;
  double large;
  short few[3];
};

__device__ __noinline__ Mixed changed(Mixed given, signed char by, int* calls) {
  ++*calls;
  given.few[*calls] += by;
  return {char(given.small + by), given.large * by, {given.few[2], given.few[1], given.few[0]}};
}

KERNEL(structs_by_value) {
  int calls = 0;
  const bool is_odd = data[threadIdx.x] + threadIdx.x & 1;
  Mixed value = changed({1, 0.5, {1, 2, 3}}, -2, &calls);
  if (is_odd) value = changed(value, threadIdx.x, &calls);
  data[threadIdx.x] = value.small + 2 * value.large + 1000 * value.few[0] + is_odd * calls;
}

struct Shape {
  __device__ virtual int area(int side) const = 0;
};
struct Square : Shape {
  __device__ int area(int side) const override { return side * side; }
};
struct Strip : Shape {
  __device__ int area(int side) const override { return 2 * side; }
};

__device__ int negated(int x) { return -x; }
__device__ int tripled(int x) { return 3 * x; }
__device__ int (*functions[2])(int) = {negated, tripled};

KERNEL(indirect_calls) {
  const Square square;
  const Strip strip;
  const Shape* volatile shape = threadIdx.x % 3 ? static_cast<const Shape*>(&square) : &strip;
  data[threadIdx.x] = functions[threadIdx.x % 2](shape->area(threadIdx.x));
}

__device__ __noinline__ int block_sum(int value) {
  __shared__ int total;
  if (threadIdx.x == 0) total = 0;
  __syncthreads();
  atomicAdd(&total, __reduce_add_sync(~0u, value) * (threadIdx.x % 32 == 0));
  __syncthreads();
  const int sum = total;
  __syncthreads();
  return sum;
}

KERNEL(barriers_in_a_function) { data[threadIdx.x] = block_sum(block_sum(1) + threadIdx.x); }

KERNEL(local_arrays) {
  unsigned char digits[10];
  int count = 0;
  for (unsigned rest = threadIdx.x * 977 + 1; rest; rest /= 10) digits[count++] = rest % 10;
  for (int i = 0; i < count; ++i) data[threadIdx.x] = 10 * data[threadIdx.x] + digits[i];
}

KERNEL(jumps_into_a_loop) {
  int n = threadIdx.x, total = 0;
  if (n % 2) goto middle;
  while (n > 0) {
    total += atomicAdd(reinterpret_cast<unsigned long long*>(&data[threadIdx.x]), 0) + n;
  middle:
    total += atomicAdd(reinterpret_cast<unsigned long long*>(&data[threadIdx.x]), 0) + 100;
    --n;
  }
  data[threadIdx.x] = total;
}

__device__ int lock;

// Every lane of a warp takes the same lock, so a lane that has it must not wait for the others.
KERNEL(spin_lock) {
  while (atomicCAS(&lock, 0, 1) != 0) continue;
  const long long place = (*reinterpret_cast<volatile long long*>(data))++;
  if (place > 0) data[place] = place;
  __threadfence();
  atomicExch(&lock, 0);
}

KERNEL(returned_threads_are_not_awaited) {
  __shared__ int value;
  if (threadIdx.x >= 40) return;
  if (threadIdx.x == 39) value = 5;
  __syncthreads();
  data[threadIdx.x] = value + __popc(__ballot_sync(~0u, true));
}

__constant__ short primes[] = {2, 3, 5, -7};
__device__ double weights[2] = {0.5, 4};
__device__ double* last_weight = &weights[1];
__device__ const char* names[] = {"ab", "cd"};
__device__ int launches = 10;

KERNEL(variables) {
  data[threadIdx.x] = primes[threadIdx.x % 4] * *last_weight + names[threadIdx.x % 2][1];
}

KERNEL(counts_launches) { data[0] = ++launches; }

KERNEL(prints) {
  printf("%d|%5u|%-4x|%lld|%c|%s|%.2f|%e|%*d|%hd|100%%\n", -1 - int(threadIdx.x), 7u, 255,
         -1ll << 40, 'z', names[1], 0.125f, 1e10, 3, 4, short(-2));
}
