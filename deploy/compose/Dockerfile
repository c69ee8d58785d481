FROM python:3.11-slim
COPY pyproject.toml README.md LICENSE /source/
COPY shared /source/shared
COPY edge /source/edge
COPY server /source/server
COPY hardware_specs /source/hardware_specs
COPY examples /source/examples
RUN pip install --no-cache-dir "/source[server,postgres]" \
    && groupadd --gid 1000 weirwatch \
    && useradd --uid 1000 --gid 1000 weirwatch \
    && install -d -o weirwatch -m 700 /data /broker
USER weirwatch
ENV WEIRWATCH_DATA=/data
ENTRYPOINT ["weirwatch"]
