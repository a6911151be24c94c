"""A case in processor folders, joined in memory or shared among ranks."""
