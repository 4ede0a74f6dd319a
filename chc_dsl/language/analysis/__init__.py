"""What shows without building a model: what each part uses, mistakes, and what is stock."""
