"""From source text to machine code: a small part of Python, translated straight to LLVM."""
