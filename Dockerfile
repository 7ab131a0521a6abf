ARG NODE_IMAGE=docker.io/library/node:24-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm pack --pack-destination /tmp \
  && npm install --global --prefix /opt/spyhop /tmp/spyhop-*.tgz

FROM ${NODE_IMAGE}
COPY --from=build /opt/spyhop /opt/spyhop
RUN install --directory --owner=node --group=node --mode=700 /data
# A container's loopback cannot be published. Off loopback, every request but the two probes needs the token.
ENV PATH=/opt/spyhop/bin:$PATH SPYHOP_HOME=/data SPYHOP_HOST=0.0.0.0 SPYHOP_PORT=7797
USER 1000:1000
WORKDIR /data
EXPOSE 7797
# Not /ready: that fails while Polymarket is away, and a restart would not bring it back.
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
  CMD ["node", "--eval", "fetch(`http://127.0.0.1:${process.env.SPYHOP_PORT}/health`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["spyhop"]
CMD ["run"]
