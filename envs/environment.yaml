# For `snakemake --sdm conda`: the direct dependencies, at the versions in requirements.txt.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - jsonschema==4.26.0
      - keras==3.16.0
      - matplotlib==3.11.2
      - netcdf4==1.7.6
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - platformdirs==4.16.0
      - psutil==7.2.2
      - pyyaml==6.0.5
      - scipy==1.17.1
      - snakemake==9.27.2
      - snakemake-executor-plugin-slurm==2.8.0
      - tensorflow-cpu==2.22.0; platform_machine == 'x86_64' and sys_platform == 'linux'
      - tensorflow==2.22.0; platform_machine != 'x86_64' or sys_platform != 'linux'
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - xarray==2026.9.0
