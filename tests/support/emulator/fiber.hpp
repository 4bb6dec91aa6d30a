// Switching between stacks. A solve takes millions of switches, and swapcontext makes a system call
// for each, so x86-64 has its own.
#pragma once

#include <cstddef>

#if defined(__x86_64__) && defined(__ELF__)

extern "C" void switch_stacks(void** save, void* resume);
asm(R"(
    .text
    .hidden switch_stacks
    .globl switch_stacks
switch_stacks:
    pushq %rbp; pushq %rbx; pushq %r12; pushq %r13; pushq %r14; pushq %r15
    movq %rsp, (%rdi)
    movq %rsi, %rsp
    popq %r15; popq %r14; popq %r13; popq %r12; popq %rbx; popq %rbp
    ret
)");

class Fiber {
  public:
    // `entry` must never return.
    void prepare(char* stack, std::size_t bytes, void (*entry)()) {
        void** top = reinterpret_cast<void**>(stack + bytes);
        top[-1] = nullptr;  // In place of entry's return address, which keeps the stack aligned.
        top[-2] = reinterpret_cast<void*>(entry);
        pointer_ = top - 2 - saved_registers;
    }

    void switch_to(Fiber& next) { switch_stacks(&pointer_, next.pointer_); }

  private:
    static constexpr int saved_registers = 6;
    void* pointer_;
};

#else

#include <ucontext.h>

class Fiber {
  public:
    void prepare(char* stack, std::size_t bytes, void (*entry)()) {
        getcontext(&context_);
        context_.uc_stack.ss_sp = stack;
        context_.uc_stack.ss_size = bytes;
        makecontext(&context_, entry, 0);
    }

    void switch_to(Fiber& next) { swapcontext(&context_, &next.context_); }

  private:
    ucontext_t context_;
};

#endif
