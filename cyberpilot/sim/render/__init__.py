"""The simulated camera: a scene of simple shapes, drawn on the CPU through a real lens model.

`scene` and `textures` describe the world, and `renderer` photographs it. A frame goes through
`tiles` (the lens), `sweep` (the camera's motion), `binning` (what each tile sees), `raster`
(visibility and shading) and `sensor` (blur and noise).

numba's cache misses edits to other files, so a kernel calls only kernels of its own file.
"""
