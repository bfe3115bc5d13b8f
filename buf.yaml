version: v2
modules:
  - path: proto
  # Google's sources, which scripts/contracts copies out of the installed packages.
  - path: build/google-protos
    lint:
      ignore: [build/google-protos]
lint:
  use: [STANDARD, COMMENTS]
  # Google's API conventions return resources as they are, and leave enum values unprefixed.
  except: [RPC_RESPONSE_STANDARD_NAME, RPC_REQUEST_RESPONSE_UNIQUE, ENUM_VALUE_PREFIX]
breaking:
  # The strictest set: study files and JSON use the names of fields and enum values.
  use: [FILE]
