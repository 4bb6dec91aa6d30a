"""The C++ and CUDA sources, and their two loaders."""
