"""The solution methods, behind the one interface of `solving`."""
