ciphers:
  content: { algorithm: aes-256-gcm, key: { env: DEBIT_CONTENT_KEY } }
  merchant: { algorithm: hmac-sha256, key: { env: DEBIT_SIGNING_KEY } }

envelopes:
  debit:
    - { encrypt: content, field: $.data }
    - { sign: merchant, header: X-Signature }

environments:
  local:
    services: { payments: "http://127.0.0.1:3000" }
    databases: { orders: { env: ORDERS_DB_URL } }
    guards:
      - { methods: [GET, POST], maxRequests: 50 }
      - name: small debits only
        when: ['path == "/debits"']
        require: ['jsonpath "$.data.amount" <= 100']
        total: { of: 'jsonpath "$.data.amount"', max: 250 }
