"""Reading one take: its root, its ground and its contacts, and measuring it."""
