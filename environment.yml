# conda env create -f environment.yml && conda activate pulse-interactions && pulses reproduce
name: pulse-interactions
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - dask==2026.11.0
      - distributed==2026.11.0
      - h5netcdf==1.9.0
      - h5py==3.16.0
      - hypothesis==6.177.1
      - ipykernel==7.4.0
      - ipywidgets==8.1.9
      - joblib==1.6.0
      - jupyterlab==4.7.0
      - matplotlib==3.11.2
      - mypy==2.5.0
      - nbformat==5.11.1
      - nbval==0.11.0
      - numba==0.68.1
      - numpy==2.4.6
      - papermill==2.7.0
      - pillow==13.0.0
      - playwright==1.66.1
      - pytest-xdist==3.9.0
      - pytest==9.2.0
      - pyyaml==6.0.5
      - rocket-fft==0.4.1
      - ruff==0.17.8
      - scipy==1.17.1
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - xarray==2026.9.0
      - --editable .
