# Tandem's images, one for each of the targets `runtime`, `python` and `toolchain`. The context is
# the root of the repository. Packages come before binaries, so that their layers outlast a change.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
COPY . /source
WORKDIR /source
# `docker/build-images --prebuilt` sends a folder prebuilt/ in place of the sources.
RUN if [ -d prebuilt ]; then cp -a prebuilt /opt/tandem; \
    else ./dev build && cmake --install build --prefix /opt/tandem --strip; fi

FROM ${BASE} AS libraries
COPY docker/add-packages /usr/local/sbin/
RUN add-packages libfmt9 libngspice0 libnlopt0 libprotobuf-lite32 libpugixml1v5 libtomlplusplus3 \
      libudunits2-0 libudunits2-data libxxhash0 libzip4 libzmq5 zlib1g libcpp-httplib0.11 \
 && useradd --uid 10000 --user-group --home-dir /tmp tandem \
 && install -d -m 1777 /results /var/cache/tandem
ENV PATH=/opt/tandem/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    HOME=/tmp TANDEM_CACHE=/var/cache/tandem
WORKDIR /results
ENTRYPOINT ["tandem"]

# Runs the bus, monitors, and every kind that needs no compiler or interpreter.
FROM libraries AS runtime
COPY --from=build /opt/tandem /opt/tandem
USER 10000:10000
RUN ["tandem", "--version"]

FROM libraries AS interpreter
RUN add-packages python3 python3-protobuf python3-zmq
ENV PYTHONPATH=/opt/tandem/share/tandem/python:/opt/tandem/python PYTHONUNBUFFERED=1

# Also runs participants written in Python.
FROM interpreter AS python
COPY --from=build /opt/tandem /opt/tandem
USER 10000:10000

# Also compiles C, SystemC, Verilog and VHDL.
FROM interpreter AS toolchain
RUN add-packages g++ libsystemc-dev make verilator iverilog ghdl
COPY --from=build /opt/tandem /opt/tandem
USER 10000:10000
