-- Tables with rules.
--- history {"stored": true}
SELECT model, count(*) FROM sales JOIN office.contract USING (store_id)
WHERE sold_on >= valid_from AND sold_on < valid_to GROUP BY model
--- prefer-and-fill {"stored": true}
SELECT sum(amount) FROM ruled.payment
--- majority
SELECT max(delay) FROM ruled.flight
--- cleaned-rows
SELECT plan, count(*) FROM ruled.member GROUP BY plan
--- dependency
SELECT city, sum(amount) FROM ruled.ticket GROUP BY city
