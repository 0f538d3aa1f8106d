# fe-rheo on the official DOLFINx image, whose DOLFINx, PETSc and MPI it uses.
# This file has never been built. From the top of the checkout:
#
#   docker build -f docker/Dockerfile -t fe-rheo .
#   docker run --rm -v "$PWD":/data fe-rheo mpirun -n 2 fe-rheo run demos/plate.toml
FROM ghcr.io/fenics/dolfinx/dolfinx:v0.11.0

# Off-screen rendering, for `fe-rheo show`.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /opt/fe-rheo/
COPY fe_rheo /opt/fe-rheo/fe_rheo
COPY demos /opt/fe-rheo/demos
RUN python3 -m pip install --no-cache-dir "/opt/fe-rheo[excel,show,surfaces,xdmf]"

ENV OMP_NUM_THREADS=1
WORKDIR /data
CMD ["fe-rheo", "--help"]
