# Recorded by bothways. Edit freely: "recorded" is how it knows which request a mock came from, and whether
# its answers have been edited since. Edited answers are never replaced.

version: 1
mocks:
  - request: { method: GET, path: /v1/balance, exact: [query] }
    response:
      status: 200
      headers: { Content-Type: application/json }
      json: { available: 182050, pending: 4200, currency: EUR }
    recorded: cb830827-6de1c11a
  - request:
      method: GET
      path: /v1/charges
      query: { limit: "10" }
      exact: [query]
    response:
      status: 200
      headers: { Content-Type: application/json }
      json:
        data:
          - id: ch_7Hq2mXc91LpZ0a
            amount: 1250
            currency: EUR
            status: paid
            created: "2026-03-02T09:15:00Z"
        hasMore: false
    recorded: 685c4c34-7f19763a
  - request:
      method: POST
      path: /v1/charges
      json: { amount: 2000, currency: EUR, source: card_visa }
      exact: [query, json]
    response:
      status: 201
      headers: { Content-Type: application/json }
      json:
        id: ch_3Nf8kQw52RtY7b
        amount: 2000
        currency: EUR
        status: paid
        created: "2026-03-04T14:02:11Z"
    recorded: e90ab311-285fc572
  - request:
      method: GET
      path: /v1/charges/ch_3Nf8kQw52RtY7b
      exact: [query]
    responses:
      - status: 200
        headers: { Content-Type: application/json }
        json:
          id: ch_3Nf8kQw52RtY7b
          amount: 2000
          currency: EUR
          status: paid
          created: "2026-03-04T14:02:11Z"
      - status: 200
        headers: { Content-Type: application/json }
        json:
          id: ch_3Nf8kQw52RtY7b
          amount: 2000
          currency: EUR
          status: refunded
          created: "2026-03-04T14:02:11Z"
    recorded: f1b834c5-f4f39a5b
  - request:
      method: POST
      path: /v1/charges/ch_3Nf8kQw52RtY7b/refunds
      exact: [query]
    response:
      status: 201
      headers: { Content-Type: application/json }
      json:
        id: re_9Bv4sLe60DuK2c
        chargeId: ch_3Nf8kQw52RtY7b
        amount: 2000
    recorded: 80aff67c-ff7c53dd
  - request:
      method: POST
      path: /v1/charges
      json: { amount: 2000, currency: EUR, source: card_expired }
      exact: [query, json]
    response:
      status: 402
      headers: { Content-Type: application/json }
      json:
        error: { code: card_expired, message: The card has expired. }
    recorded: 9b2b046d-ecf47e0c
  - request:
      method: GET
      path: /v1/charges/unknown
      exact: [query]
    response:
      status: 404
      headers: { Content-Type: application/json }
      json:
        error: { code: not_found, message: No such charge. }
    recorded: 0f079820-3f4fa44d
