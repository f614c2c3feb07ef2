# @deal cards.csv
POST {{base_url}}/agreements
{"card": "{{card}}", "phone": "{{phone}}"}
HTTP 201
[Captures]
agreement: jsonpath "$.agreement"

# The bank texts a code, and a forwarder posts it to a fixed address.
AWAIT sms
[Where]
jsonpath "$.agreement" == {{agreement}}
[Options]
max-time: 1m
STATUS OK
[Captures]
code: jsonpath "$.text" regex /code is (\d{6})/ redact

POST {{base_url}}/agreements/{{agreement}}/confirm
{"code": "{{code}}"}
HTTP 200
[Asserts]
jsonpath "$.state" == "signed"
