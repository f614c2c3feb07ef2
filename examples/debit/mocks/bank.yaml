mocks:
  - name: open an agreement
    request: { method: POST, path: /bank/agreements }
    variables: { id: "{{newUuid}}" }
    response: { status: 201, json: { agreement: "{{id}}" } }
    callbacks:
      - url: "{{baseUrl}}/sms"
        after: 200ms
        json: { agreement: "{{id}}", text: Your code is 481516 }

  - name: the forwarder of text messages
    request: { method: POST, path: /sms }
    inbox: sms
    response: { status: 204 }

  - name: confirm with the right code
    request: { method: POST, path: "/bank/agreements/{id}/confirm", json: { code: "481516" } }
    response: { json: { state: signed } }

  - name: a debit that is paid
    envelope: debit
    request: { method: POST, path: /bank/debits }
    response: &accepted { status: 202, json: { data: { state: accepted } } }
    callbacks:
      - url: '{{jsonpath "$.notifyUrl"}}'
        after: 1500ms
        json: { data: { order: '{{jsonpath "$.data.order"}}', state: paid } }

  - name: 51 is declined
    envelope: debit
    request: { method: POST, path: /bank/debits, json: { data: { amount: 51 } } }
    response: *accepted
    callbacks:
      - url: '{{jsonpath "$.notifyUrl"}}'
        json: { data: { order: '{{jsonpath "$.data.order"}}', state: declined } }

  - name: 68 is never settled
    envelope: debit
    request: { method: POST, path: /bank/debits, json: { data: { amount: 68 } } }
    response: *accepted
