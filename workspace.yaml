# For `dagster dev -w workspace.yaml`. The lake is $CAUDAL_LAKE, else data_lake/store.
load_from:
  - python_module:
      module_name: orchestration.location
      location_name: caudal
      working_directory: .
