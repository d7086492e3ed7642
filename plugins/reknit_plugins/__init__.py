"""The plugins that ship with Reknit. They use the same API and entry points as any other."""
