"""Router processes, and the interfaces and addresses that each is given."""
