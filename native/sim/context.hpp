// Switching between fibers: a few instructions on x86-64, and ucontext elsewhere or under ASan.
#pragma once

#include <cstddef>
#include <cstdint>

#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__) && !defined(WBPR_UCONTEXT)

namespace sim {

constexpr size_t kStackBytes = 16 << 10;  // A signal handler must fit beside the kernel.

struct Context {
  void *stack, *frame, *resume;

  void prepare(char* base, void (*entry)()) {
    stack = base + kStackBytes - 8;  // As after a call.
    frame = nullptr;
    resume = reinterpret_cast<void*>(entry);
  }

  void release() {}

  void prefetch() const {
    for (int line = 0; line < 4; ++line) __builtin_prefetch(static_cast<char*>(stack) + 64 * line);
  }
};

// Inlined and with no call or return, so that the processor's return predictor stays in step. The
// compiler saves what is live, since every other register is declared lost.
[[gnu::always_inline]] inline void switch_context(Context* from, Context* to) {
  asm volatile(
      "leaq 1f(%%rip), %%rax\n"
      "movq %%rsp, (%0)\n"
      "movq %%rbp, 8(%0)\n"
      "movq %%rax, 16(%0)\n"
      "movq (%1), %%rsp\n"
      "movq 8(%1), %%rbp\n"
      "jmpq *16(%1)\n"
      "1:"
      : "+D"(from), "+S"(to)
      :
      : "rax", "rbx", "rcx", "rdx", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "xmm0",
        "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11",
        "xmm12", "xmm13", "xmm14", "xmm15", "memory", "cc");
}

inline void enter_context() {}

}  // namespace sim

#else

#include <ucontext.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace sim {

constexpr size_t kStackBytes = 64 << 10;

struct Context {
  ucontext_t state;
  const void* bottom = nullptr;
  size_t size = 0;

  void prepare(char* base, void (*entry)()) {
    getcontext(&state);
    bottom = state.uc_stack.ss_sp = base;
    size = state.uc_stack.ss_size = kStackBytes;
    makecontext(&state, entry, 0);
  }

  void prefetch() const {}

  // A fiber never returns from its first frame, so ASan's marks outlive it.
  void release() {
#ifdef __SANITIZE_ADDRESS__
    __asan_unpoison_memory_region(bottom, size);
#endif
  }
};

inline Context* switched_from;

inline void enter_context() {
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_finish_switch_fiber(nullptr, &switched_from->bottom, &switched_from->size);
#endif
}

// Not swapcontext, whose ASan wrapper would wipe the marks on the stack that it enters.
[[gnu::noinline]] inline void switch_context(Context* from, Context* to) {
  volatile bool resumed = false;
  getcontext(&from->state);
  if (resumed) return enter_context();
  resumed = true;
  switched_from = from;
#ifdef __SANITIZE_ADDRESS__
  __sanitizer_start_switch_fiber(nullptr, to->bottom, to->size);
#endif
  setcontext(&to->state);
}

}  // namespace sim

#endif
