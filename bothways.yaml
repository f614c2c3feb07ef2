# yaml-language-server: $schema=schemas/config.schema.json
version: 1

environments:
  # bothways verify --against staging
  staging:
    services:
      payments: https://payments.example.com
    secrets:
      token: { env: PAYMENTS_TOKEN }
