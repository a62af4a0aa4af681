(* No theorem is empty: each set of hypotheses is met by something, and the failure chance can be 1. *)
From Perfcal Require Export Classes Stability.

(* K29 exists for every kernel that is continuous in the forecast. *)
Theorem k29_exists {X} (k : Kernel X) :
  (forall x z, continuity (fun p => k (x, p) z)) -> exists A, is_k29 k A.
Proof.
  intros continuous. assert (choice : forall past x, {p : Unit | k29_rule (S_of k past x) p}).
  { intros past x. set (S := S_of k past x). assert (smooth : continuity S).
    { unfold S, S_of, regret. induction past as [|r past IH]; simpl; [now apply continuity_const|].
      apply continuity_plus; [apply (continuity_scal (fun p => k (x, p) (point r))), continuous | exact IH]. }
    destruct (Rle_lt_dec 0 (S 1)); [exists (clip 1); ends; unfold k29_rule; lra|].
    destruct (Rle_lt_dec (S 0) 0); [exists (clip 0); ends; unfold k29_rule; lra|].
    destruct (IVT_cor S 0 1 smooth) as (p & inside & root); [lra | nra |].
    exists (clip p). rewrite clip_id by easy. unfold k29_rule. lra. }
  exists (fun past x => proj1_sig (choice past x)). intros past x. apply (proj2_sig (choice past x)).
Qed.

Lemma linear_k29_exists {X I} indices (phi : I -> X -> R) : exists A, is_k29 (linear_kernel indices phi) A.
Proof. apply k29_exists. intros x z. unfold linear_kernel. simpl. reg. Qed.

Lemma games_of_any_length {X} (A : Forecaster X) (x : X) n : exists h, plays A h /\ length h = n.
Proof.
  induction n as [|n (h & played & long)]; [now exists []|].
  exists ({| features := x; forecast := A h x; outcome := clip 1 |} :: h). repeat split; simpl; auto.
Qed.

Definition two_tests : list (Test unit) := [fun _ => 1; fun z => snd z - 1 / 2].

Example for_theorem_3_4_and_corollary_a : exists A,
  sensible 1000 two_tests (1 / 20) /\ 4 <= count two_tests / (1 / 20) /\
  is_kernel (finite_kernel two_tests) /\ is_k29 (finite_kernel two_tests) A /\
  (forall c, In c two_tests -> within 1 c /\ has_regret A c (fun T => sqrt (INR T * count two_tests))) /\
  failure_chance paper_map A 1000 two_tests
    (sqrt (count two_tests / INR 1000) + paper_deviation 1000 two_tests (1 / 20)) <= 1 / 20.
Proof.
  destruct (k29_exists (finite_kernel two_tests)) as [A rule]; [intros x z; unfold finite_kernel; simpl; reg|].
  assert (range : forall c, In c two_tests -> within 1 c).
  { intros c [<-|[<-|[]]] x p; pose proof (in_unit p); simpl; lra. }
  assert (fine : sensible 1000 two_tests (1 / 20)) by (repeat split; [lia | easy | lra..]).
  assert (size : count two_tests / (1 / 20) = 40) by (unfold count; simpl; field).
  exists A. split; [easy|]. split; [lra|]. split; [apply (features_make_a_kernel two_tests (fun c => c))|].
  split; [easy|]. split; [split; [auto | now apply corollary_3_5a]|].
  apply corollary_3_5a_batch; auto. rewrite size. lra.
Qed.

Example for_corollary_b : let v := fun (i : nat) (x : Unit) => x / 2 in
  (forall x, in_ball 2 (fun i => v i x)) /\ (exists A, is_k29 (linear_kernel (seq 0 2) v) A) /\
  linear_test 2 v (fun z => fst z / 2 + snd z).
Proof.
  intros v. split; [|split; [apply linear_k29_exists|]].
  - intros x. pose proof (in_unit x). unfold in_ball, v. simpl. nra.
  - exists (fun _ => 1 / 2). unfold in_ball, v. simpl. split; intros; lra.
Qed.

Example for_corollary_c : (exists A, is_k29 (anova_kernel 2 2) A) /\
  low_degree_test 2 2 (fun z => bit (hd false (fst z)) * bit (hd false (tl (fst z)))).
Proof.
  split; [apply linear_k29_exists|]. split.
  - intros x p. simpl. destruct (hd false x), (hd false (tl x)); simpl; lra.
  - right. exists (fun set => if forallb (fun b => b) set then 1 else 0). intros x p. unfold polynomial. simpl. ring.
Qed.

Example for_the_defects {X} S (h : list (Round X)) : exists tau, defects_within S (fun _ => tau) h.
Proof.
  enough (exists least, forall tau, least <= tau -> defects_within S (fun _ => tau) h) as [t H] by (exists t; apply H; lra).
  induction h as [|r h [least IH]]; [now exists 0|].
  exists (Rmax least (defect (forecast r) (S h (features r) (forecast r)))). intros tau large.
  split; [|apply IH]; (eapply Rle_trans; [|exact large]); [apply Rmax_r | apply Rmax_l].
Qed.

Example for_stability : bounded (fun a => squared (fst a) (snd a)) /\
  bounded (fun r : Round unit => squared (clip (snd (point r))) (outcome r)) /\
  calibrated_for_stability paper_map (mixture (1 / 100)) (fun _ => clip 0) (1 / 20000).
Proof.
  split; [|split]; [unfold squared; bounds..|]. split; apply abs_le; compute_on_the_map.
Qed.

Example the_failure_chance_can_be_1 : failure_chance paper_map (fun _ _ => clip 0) 1 [fun _ => 1] 0 = 1.
Proof.
  unfold failure_chance, chance. cbn [training bind mean surely].
  rewrite <- (mean_constant _ (one_round paper_map (rule (fun _ => clip 0))) 1) at 1. apply mean_ext. intros r.
  cbn [existsb]. replace (above _ 0) with true; [easy|]. symmetry. apply above_true, Rabs_pos_lt.
  unfold batch_error, count. cbn [summed_error length INR]. compute_on_the_map.
Qed.
