"""The boot loader. `main` and `trial` go in the board's root, beside the slots, and only a cable replaces them."""
