# From the project's root: docker build -f docker/Dockerfile -t mnpca .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY make make
RUN make/packages.sh build
COPY Makefile ./
COPY lib lib
COPY api api
COPY server server
RUN make -s -j"$(nproc)" CFLAGS=-O2 LDFLAGS=-s build/mnpcad build/mnpca \
    && make/runtime-packages.sh build/mnpcad >packages

FROM ${BASE}
COPY --from=build /src/packages /usr/share/doc/mnpca/packages
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive xargs apt-get install -y -qq --no-install-recommends </usr/share/doc/mnpca/packages \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb \
    && install -d -o 65532 -g 65532 /data
COPY --from=build /src/build/mnpcad /src/build/mnpca /usr/local/bin/
COPY LICENSE /usr/share/doc/mnpca/LICENSE
# OpenBLAS would otherwise start an idle thread for each of the host's CPUs.
ENV MNPCA_LISTEN=0.0.0.0:8080 MNPCA_DATA_DIR=/data OPENBLAS_NUM_THREADS=1
USER 65532:65532
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s CMD ["mnpcad", "--healthcheck"]
ENTRYPOINT ["mnpcad"]
