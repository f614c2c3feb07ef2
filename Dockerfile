FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-slim
COPY --from=build /app/package.json /app/package.json
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/schemas /app/schemas
COPY --from=build /app/dist /app/dist
# A new volume takes its owner from the folder that it covers.
RUN ln -s /app/dist/cli.js /usr/local/bin/bothways && install -d -o node -g node /project /project/.bothways
USER node
WORKDIR /project
ENV BOTHWAYS_LOG_FORMAT=json
EXPOSE 4000 4001 4002
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:4002/healthz').then((r) => process.exit(+!r.ok), () => process.exit(1))"]
ENTRYPOINT ["bothways"]
CMD ["serve", "--host", "0.0.0.0", "--token-file", ".bothways/token"]
