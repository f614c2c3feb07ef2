# @recorded cb830827-da02ceb8
GET {{base_url}}/v1/balance
Authorization: Bearer {{token}}
HTTP 200
