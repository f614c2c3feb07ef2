# Inferred from traffic by bothways. Edit freely: recording again adds what is new, and keeps your changes.
# Remove x-bothways-inferred to have it left alone.

openapi: 3.1.0
info: { title: payments, version: recorded }
x-bothways-inferred: true
paths:
  /v1/balance:
    get:
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [available, pending, currency]
                properties:
                  available: { type: integer }
                  pending: { type: integer }
                  currency: { type: string }
  /v1/charges:
    get:
      parameters:
        - name: limit
          in: query
          schema: { type: integer }
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [data, hasMore]
                properties:
                  data:
                    type: array
                    items:
                      type: object
                      required: [id, amount, currency, status, created]
                      properties:
                        id: { type: string }
                        amount: { type: number }
                        currency: { type: string }
                        status: { type: string }
                        created: { type: string, format: date-time }
                  hasMore: { type: boolean }
    post:
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [amount, currency, source]
              properties:
                amount: { type: number }
                currency: { type: string }
                source: { type: string }
      responses:
        "201":
          description: Created
          content:
            application/json:
              schema:
                type: object
                required: [id, amount, currency, status, created]
                properties:
                  id: { type: string }
                  amount: { type: number }
                  currency: { type: string }
                  status: { type: string }
                  created: { type: string, format: date-time }
        "402":
          description: Payment Required
          content:
            application/json:
              schema:
                type: object
                required: [error]
                properties:
                  error:
                    type: object
                    required: [code, message]
                    properties:
                      code: { type: string }
                      message: { type: string }
  /v1/charges/{chargeId}/refunds:
    post:
      parameters:
        - name: chargeId
          in: path
          required: true
          schema: { type: string }
      responses:
        "201":
          description: Created
          content:
            application/json:
              schema:
                type: object
                required: [id, chargeId, amount]
                properties:
                  id: { type: string }
                  chargeId: { type: string }
                  amount: { type: number }
  /v1/charges/{id}:
    get:
      parameters:
        - name: id
          in: path
          required: true
          schema: { type: string }
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [id, amount, currency, status, created]
                properties:
                  id: { type: string }
                  amount: { type: number }
                  currency: { type: string }
                  status: { type: string }
                  created: { type: string, format: date-time }
        "404":
          description: Not Found
          content:
            application/json:
              schema:
                type: object
                required: [error]
                properties:
                  error:
                    type: object
                    required: [code, message]
                    properties:
                      code: { type: string }
                      message: { type: string }
