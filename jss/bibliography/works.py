"""Every work that jss cites, by a short key. `citations.py` says what each is the source of."""

WORKS = {
    "abramowitz1964": ("Abramowitz, M. and Stegun, I. A. (1964). Handbook of Mathematical Functions."),
    "anderson1952": (
        "Anderson, T. W. and Darling, D. A. (1952). Asymptotic theory of certain goodness of fit criteria based on "
        "stochastic processes. Annals of Mathematical Statistics 23, 193-212."
    ),
    "arnold1998": ("Arnold, B. C., Balakrishnan, N. and Nagaraja, H. N. (1998). Records. Wiley."),
    "bader1982": (
        "Bader, M. G. and Priest, A. M. (1982). Statistical aspects of fibre and bundle strength in hybrid "
        "composites. In Hayashi, T., Kawata, K. and Umekawa, S. (eds), Progress in Science and Engineering of "
        "Composites."
    ),
    "bain1974": (
        "Bain, L. J. (1974). Analysis for the linear failure-rate life-testing distribution. Technometrics 16, 551-559."
    ),
    "balakrishnan2014": ("Balakrishnan, N. and Cramer, E. (2014). The Art of Progressive Censoring. Springer."),
    "barndorff1986": (
        "Barndorff-Nielsen, O. E. (1986). Inference on full or partial parameters based on the standardized signed "
        "log likelihood ratio. Biometrika 73, 307-322."
    ),
    "bhattacharyya1974": (
        "Bhattacharyya, G. K. and Johnson, R. A. (1974). Estimation of reliability in a multicomponent "
        "stress-strength model. Journal of the American Statistical Association. doi:10.2307/2286173."
    ),
    "cappe2008": (
        "Cappé, O., Douc, R., Guillin, A., Marin, J.-M. and Robert, C. P. (2008). Adaptive importance sampling in "
        "general mixture classes. Statistics and Computing 18, 447-459."
    ),
    "chandrupatla1997": (
        "Chandrupatla, T. R. (1997). A new hybrid quadratic/bisection algorithm for finding the zero of a nonlinear "
        "function without using derivatives. Advances in Engineering Software 28, 145-149."
    ),
    "chen1999": (
        "Chen, M.-H. and Shao, Q.-M. (1999). Monte Carlo estimation of Bayesian credible and HPD intervals. Journal "
        "of Computational and Graphical Statistics 8, 69-92."
    ),
    "cheng1983": (
        "Cheng, R. C. H. and Amin, N. A. K. (1983). Estimating parameters in continuous univariate distributions with"
        " a shifted origin. Journal of the Royal Statistical Society B 45, 394-403."
    ),
    "clopper1934": (
        "Clopper, C. J. and Pearson, E. S. (1934). The use of confidence or fiducial limits illustrated in the case "
        "of the binomial. Biometrika 26, 404-413."
    ),
    "cmh2012": ("CMH-17-1G (2012). Composite Materials Handbook, Volume 1. SAE International."),
    "coles2001": ("Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer."),
    "davis1984": (
        "Davis, P. J. and Rabinowitz, P. (1984). Methods of Numerical Integration, 2nd edition. Academic Press."
    ),
    "delong1988": (
        "DeLong, E. R., DeLong, D. M. and Clarke-Pearson, D. L. (1988). Comparing the areas under two or more "
        "correlated receiver operating characteristic curves: a nonparametric approach. Biometrics 44, 837-845."
    ),
    "downton1973": ("Downton, F. (1973). The estimation of Pr(Y < X) in the normal case. Technometrics 15, 551-558."),
    "efron1987": (
        "Efron, B. (1987). Better bootstrap confidence intervals. Journal of the American Statistical Association 82,"
        " 171-185."
    ),
    "efron1990": (
        "Efron, B. and Johnstone, I. M. (1990). Fisher's information in terms of the hazard rate. Annals of "
        "Statistics 18, 38-62."
    ),
    "efron1993": ("Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman and Hall."),
    "fisk1961": ("Fisk, P. R. (1961). The graduation of income distributions. Econometrica 29, 171-185."),
    "fraser1999": (
        "Fraser, D. A. S., Reid, N. and Wu, J. (1999). A simple general formula for tail probabilities for "
        "frequentist and Bayesian inference. Biometrika 86, 249-264."
    ),
    "fritsch1980": (
        "Fritsch, F. N. and Carlson, R. E. (1980). Monotone piecewise cubic interpolation. SIAM Journal on Numerical "
        "Analysis 17, 238-246."
    ),
    "geyer1992": ("Geyer, C. J. (1992). Practical Markov chain Monte Carlo. Statistical Science 7, 473-483."),
    "goodnight1979": (
        "Goodnight, J. H. (1979). A tutorial on the SWEEP operator. The American Statistician 33, 149-158."
    ),
    "gumbel1958": ("Gumbel, E. J. (1958). Statistics of Extremes. Columbia University Press."),
    "gupta1999": (
        "Gupta, R. D. and Kundu, D. (1999). Generalized exponential distributions. Australian and New Zealand Journal"
        " of Statistics 41, 173-188."
    ),
    "gupta2001": (
        "Gupta, R. D. and Kundu, D. (2001). Generalized exponential distribution: different method of estimations. "
        "Journal of Statistical Computation and Simulation 69, 315-337."
    ),
    "hannig2016": (
        "Hannig, J., Iyer, H., Lai, R. C. S. and Lee, T. C. M. (2016). Generalized fiducial inference: a review and "
        "new results. Journal of the American Statistical Association 111, 1346-1361."
    ),
    "hanson1964": (
        "Hanson, D. L. and Koopmans, L. H. (1964). Tolerance limits for the class of distributions with increasing "
        "hazard rates. Annals of Mathematical Statistics 35, 1561-1570."
    ),
    "hasofer1974": (
        "Hasofer, A. M. and Lind, N. C. (1974). Exact and invariant second-moment code format. Journal of the "
        "Engineering Mechanics Division 100, 111-121."
    ),
    "hoffman2014": (
        "Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler: adaptively setting path lengths in Hamiltonian "
        "Monte Carlo. Journal of Machine Learning Research 15, 1593-1623."
    ),
    "hurvich1989": (
        "Hurvich, C. M. and Tsai, C.-L. (1989). Regression and time series model selection in small samples. "
        "Biometrika 76, 297-307."
    ),
    "jsap2015": (
        "J. Stat. Appl. Pro. 4(3), 487-498 (2015). A paper on P(Y < X) for the extended linear exponential "
        "distribution."
    ),
    "jeffreys1946": (
        "Jeffreys, H. (1946). An invariant form for the prior probability in estimation problems. Proceedings of the "
        "Royal Society A 186, 453-461."
    ),
    "joe1996": (
        "Joe, H. and Xu, J. J. (1996). The estimation method of inference functions for margins for multivariate "
        "models. Technical Report 166, Department of Statistics, University of British Columbia."
    ),
    "joe2008": (
        "Joe, S. and Kuo, F. Y. (2008). Constructing Sobol sequences with better two-dimensional projections. SIAM "
        "Journal on Scientific Computing 30, 2635-2654."
    ),
    "johnson2005": (
        "Johnson, N. L., Kemp, A. W. and Kotz, S. (2005). Univariate Discrete Distributions, 3rd edition. Wiley."
    ),
    "johnson1994": (
        "Johnson, N. L., Kotz, S. and Balakrishnan, N. (1994). Continuous Univariate Distributions, Volume 1. Wiley."
    ),
    "johnson1995": (
        "Johnson, N. L., Kotz, S. and Balakrishnan, N. (1995). Continuous Univariate Distributions, Volume 2. Wiley."
    ),
    "kaplan1958": (
        "Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations. Journal of the "
        "American Statistical Association 53, 457-481."
    ),
    "kotz2003": (
        "Kotz, S., Lumelskii, Y. and Pensky, M. (2003). The Stress-Strength Model and its Generalizations: Theory and"
        " Applications. World Scientific."
    ),
    "koutsourelakis2004": (
        "Koutsourelakis, P. S., Pradlwarter, H. J. and Schuëller, G. I. (2004). Reliability of structures in high "
        "dimensions, part I: algorithms and applications. Probabilistic Engineering Mechanics 19, 409-417."
    ),
    "kizilaslan2019": (
        "Kızılaslan (2019). The mean remaining strength of parallel systems in a stress-strength model based on "
        "exponential distribution."
    ),
    "lawless1975": (
        "Lawless, J. F. (1975). Construction of tolerance bounds for the extreme-value and Weibull distributions. "
        "Technometrics 17, 255-261."
    ),
    "lawless1982": ("Lawless, J. F. (1982). Statistical Models and Methods for Lifetime Data. Wiley."),
    "liu1989": (
        "Liu, D. C. and Nocedal, J. (1989). On the limited memory BFGS method for large scale optimization. "
        "Mathematical Programming 45, 503-528."
    ),
    "luceno2006": (
        "Luceño, A. (2006). Fitting the generalized Pareto distribution to data using maximum goodness-of-fit "
        "estimators. Computational Statistics and Data Analysis 51, 904-917."
    ),
    "mann1947": (
        "Mann, H. B. and Whitney, D. R. (1947). On a test of whether one of two random variables is stochastically "
        "larger than the other. Annals of Mathematical Statistics 18, 50-60."
    ),
    "marsaglia": (
        "Marsaglia, G. and Tsang, W. W. A simple method for generating gamma variables. doi:10.1145/358407.358414."
    ),
    "matousek1998": (
        "Matoušek, J. (1998). On the L2-discrepancy for anchored boxes. Journal of Complexity 14, 527-556."
    ),
    "mcintyre1952": (
        "McIntyre, G. A. (1952). A method for unbiased selective sampling, using ranked sets. Australian Journal of "
        "Agricultural Research 3, 385-390."
    ),
    "mclachlan2000": ("McLachlan, G. J. and Peel, D. (2000). Finite Mixture Models. Wiley."),
    "meeker1998": ("Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley."),
    "nelder1965": (
        "Nelder, J. A. and Mead, R. (1965). A simplex method for function minimization. The Computer Journal 7, "
        "308-313."
    ),
    "nelsen2006": ("Nelsen, R. B. (2006). An Introduction to Copulas, 2nd edition. Springer."),
    "nelson1990": ("Nelson, W. (1990). Accelerated Testing: Statistical Models, Test Plans, and Data Analyses. Wiley."),
    "nocedal2006": ("Nocedal, J. and Wright, S. J. (2006). Numerical Optimization, 2nd edition. Springer."),
    "oconnor1985": ("O'Connor, P. D. T. (1985). Practical Reliability Engineering, 2nd edition. Wiley."),
    "parr1980": (
        "Parr, W. C. and Schucany, W. R. (1980). Minimum distance and robust estimation. Journal of the American "
        "Statistical Association 75, 616-624."
    ),
    "pearson1894": (
        "Pearson, K. (1894). Contributions to the mathematical theory of evolution. Philosophical Transactions of the"
        " Royal Society of London A, 71-110."
    ),
    "pratt1981": (
        "Pratt, J. W. (1981). Concavity of the log likelihood. Journal of the American Statistical Association 76, "
        "103-106."
    ),
    "press2007": ("Press and others (2007). Numerical Recipes, 3rd edition."),
    "reiser1986": (
        "Reiser, B. and Guttman, I. (1986). Statistical inference for Pr(Y < X): the normal case. Technometrics 28, "
        "253-257."
    ),
    "saber_yousof": (
        "Saber and Yousof. Bayesian and classical inference for generalized stress-strength parameter under "
        "generalized logistic distribution. doi:10.19139/soic-2310-5070-1292."
    ),
    "saber2021": (
        "Saber, Mohie El-Din and Yousof (2021). Reliability estimation for the remained stress-strength model under "
        "the generalized exponential lifetime distribution."
    ),
    "salmon2011": (
        "Salmon, J. K., Moraes, M. A., Dror, R. O. and Shaw, D. E. (2011). Parallel random numbers: as easy as 1, 2, "
        "3. doi:10.1145/2063384.2063405."
    ),
    "scholz1987": (
        "Scholz, F. W. and Stephens, M. A. (1987). K-sample Anderson-Darling tests. Journal of the American "
        "Statistical Association 82, 918-924."
    ),
    "skovgaard1996": (
        "Skovgaard, I. M. (1996). An explicit large-deviation approximation to one-parameter tests. Bernoulli 2, "
        "145-165."
    ),
    "smith1985": (
        "Smith, R. L. (1985). Maximum likelihood estimation in a class of nonregular cases. Biometrika 72, 67-90."
    ),
    "swain1988": (
        "Swain, J. J., Venkatraman, S. and Wilson, J. R. (1988). Least-squares estimation of distribution functions "
        "in Johnson's translation system. Journal of Statistical Computation and Simulation 29, 271-297."
    ),
    "takahasi1974": (
        "Takahasi, H. and Mori, M. (1974). Double exponential formulas for numerical integration. Publications of the"
        " RIMS, Kyoto University 9, 721-741."
    ),
    "tierney1994": (
        "Tierney, L. (1994). Markov chains for exploring posterior distributions. Annals of Statistics 22, 1701-1728."
    ),
    "tierney1986": (
        "Tierney, L. and Kadane, J. B. (1986). Accurate approximations for posterior moments and marginal densities. "
        "Journal of the American Statistical Association 81, 82-86."
    ),
    "trefethen2014": (
        "Trefethen, L. N. and Weideman, J. A. C. (2014). The exponentially convergent trapezoidal rule. SIAM Review "
        "56, 385-458."
    ),
    "turnbull1976": (
        "Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored and truncated"
        " data. Journal of the Royal Statistical Society B 38, 290-295."
    ),
    "vangel1994": (
        "Vangel, M. (1994). One-sided nonparametric tolerance limits. Communications in Statistics: Simulation and "
        "Computation 23, 1137-1154."
    ),
    "venzon1988": (
        "Venzon, D. J. and Moolgavkar, S. H. (1988). A method for computing profile-likelihood-based confidence "
        "intervals. Applied Statistics 37, 87-94."
    ),
    "weerahandi1993": (
        "Weerahandi, S. (1993). Generalized confidence intervals. Journal of the American Statistical Association 88,"
        " 899-905."
    ),
    "weibull1951": (
        "Weibull, W. (1951). A statistical distribution function of wide applicability. Journal of Applied Mechanics "
        "18, 293-297."
    ),
    "wichura1988": (
        "Wichura, M. J. (1988). Algorithm AS 241: the percentage points of the normal distribution. Applied "
        "Statistics 37, 477-484."
    ),
    "wilson1927": (
        "Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference. Journal of the "
        "American Statistical Association 22, 209-212."
    ),
}
