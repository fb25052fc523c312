"""The proof of safety, for every sequence of operations and every order of the relays (I13)."""
