"""Finding the labels and the values of a matrix, however it is laid out."""
