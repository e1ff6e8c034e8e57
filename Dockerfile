# Not yet built with a container engine.
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
# The certificates are for the OpenID provider and sslrootcert=system; curl is for the probe.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --home-dir /data --create-home rolegate
COPY --from=build /source/target/release/rolegate /usr/local/bin/
USER 10001
WORKDIR /data
VOLUME /data
ENV ROLEGATE_LISTEN=0.0.0.0:8080 ROLEGATE_LOG_FORMAT=json
EXPOSE 8080
HEALTHCHECK --interval=10s CMD ["curl", "-fsS", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["rolegate"]
CMD ["serve"]
