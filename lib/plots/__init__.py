"""Pictures and widgets. They read results, and nothing that computes imports them."""
