"""Files, stores and other libraries' objects. Its public names are those of `nudhy_gpu`."""
