# @needs agreement.hurl
# @tags debit, smoke
POST {{base_url}}/debits
[Options]
envelope: debit
variable: order={{newUuid}}
{"notifyUrl": "{{inbox}}/result", "data": {"order": "{{order}}", "agreement": "{{agreement}}", "amount": {{amount default "12.50"}}}}
HTTP 202
[Asserts]
jsonpath "$.data.state" == "accepted"

AWAIT result
[Where]
jsonpath "$.data.order" == {{order}}
[Options]
envelope: debit
max-time: {{seconds default "600" toInt}}s
STATUS OK
[FailIf]
jsonpath "$.data.state" == "declined"
[Asserts]
jsonpath "$.data.state" == "paid"

SQL orders
[Params]
1: {{order}}
[Options]
retry-for: 1m
`select state, amount, created, updated from debits where id = ?`
STATUS OK
[FailIf]
jsonpath "$[0].state" == "declined"
[Asserts]
jsonpath "$[0].state" == "paid"
[Rules]
$[0].updated > $[0].created
$[0].amount > [0]
