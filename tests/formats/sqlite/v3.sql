-- This made v3.db, which must never be made again: later versions have to open it as it is.
CREATE VIRTUAL TABLE t USING sufdex(title, n UNINDEXED, body, fold='case,accents', pending='8K');
CREATE TABLE plain(title, n, body);
CREATE INDEX keeps_rowids ON plain(n) WHERE 0;
WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 700)
INSERT INTO plain(rowid, title, n, body)
SELECT iif(n <= 400, 3 * n - 2000, n),
       CASE n % 9 WHEN 0 THEN NULL WHEN 1 THEN n WHEN 2 THEN x'00ff' ELSE 'title ' || n END,
       CASE n % 5 WHEN 0 THEN -n WHEN 1 THEN n / 4.0 WHEN 2 THEN 'text' WHEN 3 THEN x'01' END,
       'CafÉ ' || n || ' and café ' || (n * n)
FROM numbers;
INSERT INTO t(rowid, title, n, body) SELECT rowid, * FROM plain WHERE rowid < 0;
INSERT INTO t(rowid, title, n, body) SELECT rowid, * FROM plain WHERE rowid BETWEEN 0 AND 690;
INSERT INTO t(rowid, title, n, body) SELECT rowid, * FROM plain WHERE rowid > 690;
DELETE FROM t WHERE rowid % 17 = 0;
DELETE FROM plain WHERE rowid % 17 = 0;
VACUUM;
