FROM python:3.11-slim AS build
WORKDIR /build
COPY pyproject.toml README.md ./
COPY data data
COPY epicurve epicurve
COPY service service
RUN python -m venv /opt/epicurve \
    && /opt/epicurve/bin/pip install --no-cache-dir --disable-pip-version-check '.[postgres]'

FROM python:3.11-slim
COPY --from=build /opt/epicurve /opt/epicurve
# 65534 is "nobody", who has no home folder for matplotlib's font cache.
RUN install -d -o 65534 -g 65534 /var/lib/epicurve /var/cache/epicurve
ENV PATH=/opt/epicurve/bin:$PATH \
    EPICURVE_DATABASE_URL=sqlite:////var/lib/epicurve/epicurve.db \
    MPLCONFIGDIR=/var/cache/epicurve
USER 65534:65534
VOLUME /var/lib/epicurve
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=5s --start-period=10s \
    CMD ["python", "-c", "import http.client; c = http.client.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health'); assert c.getresponse().status == 200"]
CMD ["epicurve", "serve", "--host", "0.0.0.0", "--port", "8000"]
