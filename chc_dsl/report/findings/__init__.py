"""What the runs establish, alone and against each other, before anything is laid out."""
