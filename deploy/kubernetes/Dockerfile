# From the root of the checkout: docker build -f deploy/kubernetes/Dockerfile -t pqmesh .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN make build

FROM debian:bookworm-slim
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/pqmesh --shell /usr/sbin/nologin pqmesh
COPY --from=build /src/target/release/pqmesh /usr/bin/pqmesh
USER 10001:10001
ENV PQMESH_DIR=/var/lib/pqmesh/data
EXPOSE 7443
ENTRYPOINT ["pqmesh"]
