"""The messages and the service of `protos/reknit/v1`. `make protos` writes this package."""
