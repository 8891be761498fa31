# From the root of the repository:
#   conda env create -f environment.yml && conda activate bingo-jax
name: bingo-jax
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  # The excluded versions deadlock on a CPU in batched Cholesky factorisations.
  - jax>=0.7.2,!=0.10.0,!=0.10.1,!=0.10.2,!=0.11.0
  - jaxlib>=0.7.2,!=0.10.0,!=0.10.1,!=0.10.2,!=0.11.0
  - equinox>=0.13
  - optax>=0.2.4
  - jaxtyping>=0.3
  - numpy>=2.0
  - scipy>=1.13
  - pandas>=2.2
  - matplotlib-base>=3.9
  - networkx>=3.2
  - openpyxl>=3.1
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2024.7
  - anndata>=0.11
  - ipykernel
  - pip
  - pip:
      - -e .
