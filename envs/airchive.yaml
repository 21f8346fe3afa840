# The environment of the jobs under `--sdm conda`, written by `make lock`. It has the versions of
# requirements.txt. Jobs take airchive and Snakemake from the installation that starts the run.
name: airchive
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - annotated-types==0.8.0
      - certifi==2026.10.19.post1
      - cftime==1.6.7
      - datadiff==2.2.0
      - defusedxml==0.7.1
      - ebas-io==4.7.1
      - et-xmlfile==2.0.0
      - h5py==3.16.0
      - jinja2==3.1.6
      - markupsafe==3.0.4
      - molmass==2026.1.8
      - narwhals==2.31.0
      - netcdf4==1.7.6
      - numpy==2.4.6
      - openpyxl==3.1.5
      - packaging==25.0
      - pandas==3.1.2
      - pillow==13.0.0
      - plotly==7.2.0
      - pydantic==2.14.4
      - pydantic-core==2.50.5
      - python-dateutil==4.0.0
      - pyyaml==6.0.5
      - rdkit==2026.9.3
      - scipy==1.17.1
      - six==1.17.0
      - typing-extensions==4.16.0
      - typing-inspection==0.4.5
      - tzdata==2026.6
      - xarray==2026.9.0
