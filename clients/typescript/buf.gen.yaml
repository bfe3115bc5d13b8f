# The code is not committed: every build generates it, from what `make protos` exports.
version: v2
clean: true
inputs:
  - directory: ../../build/protos
plugins:
  - local: protoc-gen-es
    out: src/generated
    opt: [target=ts, import_extension=js]
