# @recorded 0f079820-b26c4a75
GET {{base_url}}/v1/charges/unknown
Authorization: Bearer {{token}}
HTTP 404
