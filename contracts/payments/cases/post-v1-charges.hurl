# @recorded 685c4c34-1f12a475
GET {{base_url}}/v1/charges?limit=10
Authorization: Bearer {{token}}
HTTP 200

# @recorded e90ab311-4bd0fe35
POST {{base_url}}/v1/charges
Authorization: Bearer {{token}}
{"amount":2000,"currency":"EUR","source":"card_visa"}
HTTP 201
[Captures]
charge_id: jsonpath "$.id"

# @recorded f1b834c5-a18024b2
GET {{base_url}}/v1/charges/{{charge_id}}
Authorization: Bearer {{token}}
HTTP 200

# @recorded 80aff67c-a257cacb
POST {{base_url}}/v1/charges/{{charge_id}}/refunds
Authorization: Bearer {{token}}
HTTP 201

# @recorded f1b834c5-a18024b2
GET {{base_url}}/v1/charges/{{charge_id}}
Authorization: Bearer {{token}}
HTTP 200

# @recorded 9b2b046d-8f45e8f9
POST {{base_url}}/v1/charges
Authorization: Bearer {{token}}
{"amount":2000,"currency":"EUR","source":"card_expired"}
HTTP 402
