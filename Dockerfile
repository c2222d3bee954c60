FROM node:22-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
# The one optional dependency is the demo's embedded Postgres.
RUN npm ci --omit=optional --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY src src
RUN npm run build && npm prune --omit=dev --omit=optional --ignore-scripts --no-audit --no-fund

FROM node:22-slim
WORKDIR /app
COPY package.json ./
COPY sql sql
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
USER node
ENV STARCHASE_CONFIG=/etc/starchase/starchase.yaml
EXPOSE 6543 9464
HEALTHCHECK --interval=10s --timeout=5s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:9464/health').then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
# All of the container's addresses: who can reach them is decided by how the ports are published.
CMD ["proxy", "--listen", "0.0.0.0:6543", "--metrics", "0.0.0.0:9464"]
