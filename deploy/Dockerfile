# One image for all five services and the migration. From the root of the repository:
#   docker build --file deploy/Dockerfile --tag hubplan:0.1.0 .
ARG PYTHON_IMAGE=python:3.11-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY clients/python/hubplan clients/python/hubplan
COPY services/hubplan_services services/hubplan_services
# pip also compiles the bytecode, which a read-only root could not store later.
RUN python -m venv /opt/hubplan \
    && /opt/hubplan/bin/pip install --no-cache-dir --only-binary :all: '.[tracing]' \
    && /opt/hubplan/bin/pip uninstall --yes pip setuptools

FROM ${PYTHON_IMAGE}
RUN apt-get update \
    && apt-get install --yes --no-install-recommends tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /tmp --no-create-home hubplan
COPY --from=build /opt/hubplan /opt/hubplan
ENV PATH=/opt/hubplan/bin:$PATH HOME=/tmp PYTHONUNBUFFERED=1
# Nothing is written anywhere else.
WORKDIR /tmp
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
EXPOSE 50051
# Solvers and workbook readers are child processes. tini reaps any that are orphaned, and passes
# SIGTERM to the server alone (no -g), so that they can finish while it drains.
ENTRYPOINT ["/usr/bin/tini", "--", "hubplan"]
CMD ["serve"]
