# yaml-language-server: $schema=../schemas/mocks.schema.json
# Hand-written mocks for the payment provider. They win over the recorded ones in contracts/payments/,
# and are held to the same schema.
mocks:
  - name: declined card
    request:
      method: POST
      path: /v1/charges
      json: { source: card_declined }
    response:
      status: 402
      json: { error: { code: card_declined, message: The card was declined. } }

  - name: large charge needs review
    request:
      method: POST
      path: /v1/charges
      where:
        - jsonpath "$.amount" > 100000
    response:
      status: 201
      delay: 50ms
      json:
        id: ch_{{randomString 14}}
        amount: '{{jsonpath "$.amount"}}'
        currency: '{{jsonpath "$.currency"}}'
        status: in_review
        created: "{{newDate}}"

  - name: payout that settles on the third look
    request: { method: GET, path: "/v1/payouts/{id}" }
    responses:
      - json: { id: "{{id}}", status: pending }
      - json: { id: "{{id}}", status: pending }
      - json: { id: "{{id}}", status: paid }

  - resource:
      path: /v1/customers
      seed:
        - { id: 1, name: Ada, email: ada@example.com }
